"""What the models with a cohort index share."""

from skmort._typing import Seed
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._likelihood import LikelihoodModel


class CohortModel(LikelihoodModel):
    """A likelihood model with a cohort index."""

    gc_ = Learned()

    def __init__(
        self,
        *,
        clip: int = 3,
        jump_off: str = "fitted",
        window: int | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        n_bootstrap: int = 0,
        bootstrap: str = "poisson",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            jump_off=jump_off,
            window=window,
            max_iter=max_iter,
            tol=tol,
            n_bootstrap=n_bootstrap,
            bootstrap=bootstrap,
            random_state=random_state,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        self.clip = clip
