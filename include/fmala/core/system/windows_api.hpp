#pragma once

// The few functions of Windows that are needed, declared exactly as its own headers have them.
// Those headers would give every user macros such as min, near and ERROR.
#ifdef _WIN32

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): Windows' names
struct _MEMORYSTATUSEX;
struct _PROCESS_MEMORY_COUNTERS;
struct HINSTANCE__;

extern "C" {
__declspec(dllimport) unsigned long GetLastError();
__declspec(dllimport) void* GetCurrentProcess();
__declspec(dllimport) int GlobalMemoryStatusEx(_MEMORYSTATUSEX*);
int K32GetProcessMemoryInfo(void*, _PROCESS_MEMORY_COUNTERS*, unsigned long);
__declspec(dllimport) int MoveFileExW(const wchar_t*, const wchar_t*, unsigned long);
__declspec(dllimport) int GetConsoleMode(void*, unsigned long*);
__declspec(dllimport) int SetConsoleMode(void*, unsigned long);
__declspec(dllimport) unsigned GetConsoleOutputCP();
__declspec(dllimport) int SetConsoleOutputCP(unsigned);
__declspec(dllimport) wchar_t* GetCommandLineW();
__declspec(dllimport) wchar_t** CommandLineToArgvW(const wchar_t*, int*);
__declspec(dllimport) void* LocalFree(void*);
__declspec(dllimport) HINSTANCE__* LoadLibraryExW(const wchar_t*, void*, unsigned long);
__declspec(dllimport) long long (*GetProcAddress(HINSTANCE__*, const char*))();
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

#endif
