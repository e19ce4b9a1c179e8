"""The command line's names for estimators and data sets."""

MODELS = {
    "auto": "AutoForecaster",
    "lee-carter": "LeeCarter",
    "poisson-lee-carter": "PoissonLeeCarter",
    "random-walk": "RandomWalk",
    "pck": "PCKForecaster",
    "skew-kappa": "SkewKappaAdjuster",
    "apc": "AgePeriodCohort",
    "renshaw-haberman": "RenshawHaberman",
    "cbd": "CairnsBlakeDowd",
    "m6": "M6",
    "m7": "M7",
    "plat": "Plat",
    "li-lee": "LiLee",
}
MODEL_NAMES = ", ".join(MODELS)
EXPANDERS = {"hp8": "HP8Expander", "spline": "SplineExpander"}
TAILS = {
    "kannisto": "KannistoTail",
    "gompertz": "GompertzTail",
    "gkde-pareto": "GKDEParetoTail",
    "gompertz-pareto": "GompertzParetoTail",
}
LANGUAGES = ("en", "ko")
DATASETS = ("denmark", "usa", "korea_abridged")
