"""How often a simulated plain table is misread, or doubted without cause."""

from collections import Counter

from tests.benchmarks.harness import heading, row
from tests.io.plain.tables import outcome, simulated_table

SEEDS = range(20_000, 23_000)
VERDICTS = ("right", "false doubt", "warned", "refused", "silent misread")

if __name__ == "__main__":
    heading("Tables", *VERDICTS)
    for title, has_descriptions in (("Runs alone", False), ("With descriptions", True)):
        tables = (simulated_table(seed, has_descriptions=has_descriptions) for seed in SEEDS)
        counts = Counter(outcome(*table[:3])[0] for table in tables)
        row(title, *(f"{counts[verdict] / len(SEEDS):.2%}" for verdict in VERDICTS))
