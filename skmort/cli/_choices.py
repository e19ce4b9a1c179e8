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
    "m8": "M8",
    "plat": "Plat",
    "gapc": "GAPC",
    "li-lee": "LiLee",
    "functional": "FunctionalModel",
    "compositional": "CompositionalModel",
    "relational": "RelationalForecaster",
}
MODEL_NAMES = ", ".join(MODELS)
EXPANDERS = {
    "auto": "AutoExpander",
    "hp8": "HP8Expander",
    "pclm": "PCLMExpander",
    "spline": "SplineExpander",
}
TAILS = {
    "kannisto": "KannistoTail",
    "gompertz": "GompertzTail",
    "gkde-pareto": "GKDEParetoTail",
    "gompertz-pareto": "GompertzParetoTail",
}
LAWS = (
    "gompertz",
    "makeham",
    "kannisto",
    "beard",
    "gamma-gompertz",
    "weibull",
    "siler",
    "heligman-pollard",
)
LANGUAGES = ("en", "ko")
DATASETS = ("denmark", "usa", "korea_abridged")
