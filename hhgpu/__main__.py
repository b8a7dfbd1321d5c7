from hhgpu.cli.main import main

main()
