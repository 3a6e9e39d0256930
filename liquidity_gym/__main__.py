"""`python -m liquidity_gym` is the `liquidity-gym` command."""

from liquidity_gym.cli.main import main

if __name__ == "__main__":
    main()
