"""The scenarios' names, apart from their code so that registering them imports nothing."""

# As the command line writes them, and as Gymnasium does.
ENV_IDS = {
    name: f"LiquidityGym/{name.title().replace('-', '')}-v0"
    for name in (
        "paper",
        "regimes",
        "hidden-regimes",
        "replay",
        "categorical",
        "pair-betting",
        "informed",
        "adversarial",
        "crowd",
        "worlds",
    )
}
