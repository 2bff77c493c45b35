import numpy as np
import pandas as pd


def customers(count=5000, seed=0, group="household-1"):
    """A made-up group with every criterion."""
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "meter": [f"{group[:2].upper()}{group[-1]}-{i:06}" for i in range(count)],
            "group": group,
            "tariff_group": random.choice([5, 6], count),
            "annual_kwh": (1001 + random.beta(2, 4, count) * 6199).round(),
            "electric_heating": random.random(count) < 0.3,
            "meter_type": random.choice(["single-phase", "three-phase"], count),
            "settlement_type": random.choice(["urban", "rural"], count),
            "district": random.choice(
                ["Ferizaj", "Gjilan", "Pejë", "Prishtinë"], count, p=[0.1, 0.2, 0.3, 0.4]
            ),
        }
    )
