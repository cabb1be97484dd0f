from hstock_jax._cli.main import main

main()
