from taktlab.cli.main import main

main()
