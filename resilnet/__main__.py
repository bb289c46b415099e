from resilnet.cli import main

main()
