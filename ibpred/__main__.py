from ibpred.cli import main

main()
