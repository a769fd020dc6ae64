from episuite.cli import main

main()
