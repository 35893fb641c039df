int check_a_fit();

int main() { return check_a_fit(); }
