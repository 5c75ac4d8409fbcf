from dopingbench.cli import main

main()
