from mghdist.cli import main

main()
