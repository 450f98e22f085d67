# yaml-language-server: $schema=../recipe.schema.json
# Simulated peptides, normalized to the numbers that FlashLFQ itself would give.
version: 1
input:
  path: peptides.tsv
  design: design.tsv
stages:
  - method: flashlfq
    options: {variant: shipped}
