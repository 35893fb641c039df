testthat::test_check("fmala")
