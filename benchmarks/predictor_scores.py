"""The one-step predictors' errors: python benchmarks/predictor_scores.py."""

import numpy as np

from unspike import predict, study

if __name__ == "__main__":
    for model in ([0.5], [0.99]):
        core = study.autoregression(100_000, model, seed=0)
        stuck = {"sigma": 0, "mean": 3 * core.std(), "kind": "replacement", "block": 20}
        cases = {
            "no outliers": core,
            "5% outliers": study.contaminate(core, 0.05, seed=1).values,
            "20% in runs": study.contaminate(core, 0.2, seed=1, **stuck).values,
        }
        predictors = {
            "linear": predict.Predictor(model, contamination=0),
            "minimax": predict.Predictor(model),
            "Kalman": predict.KalmanPredictor(model),
        }
        for case, y in cases.items():
            errors = {name: np.mean((p.predict(y) - core) ** 2) for name, p in predictors.items()}
            print(model, case, *(f"{name} {error:.2f}" for name, error in errors.items()))
