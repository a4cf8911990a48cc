format: jb-book
root: book/index
parts:
  - caption: Run the book
    chapters:
      - file: book/start
  - caption: Findings
    chapters:
      - file: book/findings
        sections:
          - glob: book/corrections/*
  - caption: The papers
    numbered: true
    chapters:
      - file: book/papers/kamalia2025
      - file: book/papers/fatahillah2024
      - file: book/papers/kelatlhegile2016
      - file: book/papers/yuliana2021
      - file: book/papers/anggriani2023
      - file: book/comparison
      - file: book/atlas
      - file: book/your-model
  - caption: Methods
    numbered: true
    chapters:
      - file: book/methods/outbreak
      - file: book/methods/reproduction
      - file: book/methods/equilibria
      - file: book/methods/stability
      - file: book/methods/backward
      - file: book/methods/global
      - file: book/methods/sensitivity
      - file: book/methods/control
  - caption: Teaching
    chapters:
      - file: book/teaching/course
  - caption: Reference
    chapters:
      - file: book/reference/theorems
      - file: book/reference/verdicts
      - file: book/reference/model-files
      - file: book/reference/formats
      - file: book/reference/claims
      - file: book/reference/command-line
      - file: book/reference/api
      - file: book/reference/trust
      - file: book/reference/speed
      - file: book/reference/contributing
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/bibliography
