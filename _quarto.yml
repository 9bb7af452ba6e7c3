# The site. Paths are relative to nbs/, where a link to this file lets nbdev find it.
# `make docs` renders it with smalldocs, which is the tested renderer. It is also written for Quarto, under nbdev-docs.
project:
  type: website
  output-dir: _docs
  pre-render: ../tools/stage_pages.py
  post-render: ../tools/downloads.py
  resources: ["assets/**"]

format:
  html:
    theme: default
    css: assets/book.css
    toc: true
    toc-depth: 3
    html-math-method:
      method: katex
      url: /assets/katex/

smalldocs:
  linkify: true

website:
  title: auditkit
  description: Learn from an AI agent's sound runs, then name the faulty steps of a suspect run, with error control.
  favicon: assets/icon.svg
  page-navigation: true
  search: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - section: "Tutorials"
        contents:
          - tutorials/first_audit.ipynb
          - tutorials/own_traces.ipynb
          - tutorials/recording.ipynb
          - tutorials/telling.ipynb
          - tutorials/reading.ipynb
          - tutorials/triage.ipynb
          - tutorials/choosing.ipynb
          - tutorials/monitoring.ipynb
          - tutorials/judge.ipynb
          - tutorials/ci.ipynb
      - section: "Signs of faults"
        href: recording/signs/catalogue.ipynb
        contents:
          - recording/signs/repeats.ipynb
          - recording/signs/keys.ipynb
          - recording/signs/lost.ipynb
          - recording/signs/blanks.ipynb
          - recording/signs/misread.ipynb
          - recording/signs/dates.ipynb
          - recording/signs/order.ipynb
          - recording/signs/digits.ipynb
          - recording/signs/aggregates.ipynb
          - recording/signs/filters.ipynb
          - recording/signs/edits.ipynb
          - recording/signs/leakage.ipynb
          - recording/signs/models.ipynb
      - section: "I. The short path"
        href: parts/short_path.ipynb
        contents:
          - method.ipynb
          - inference/residuals.ipynb
          - inference/calibration.ipynb
          - one_fault.ipynb
          - inference/fdr.ipynb
          - inference/evalues.ipynb
          - models/brownian.ipynb
          - limits/floor.ipynb
          - from_paper.ipynb
      - section: "II. Scores and flags"
        href: parts/scores.ipynb
        contents:
          - inference/scores.ipynb
          - limits/power.ipynb
          - inference/combining.ipynb
          - limits/propagation.ipynb
          - inference/horizons.ipynb
          - inference/localization.ipynb
          - inference/procedures.ipynb
          - inference/robustness.ipynb
          - inference/selection.ipynb
      - section: "III. Models of sound runs"
        href: parts/models.ipynb
        contents:
          - models/family.ipynb
          - models/linear.ipynb
          - models/bridge.ipynb
          - inference/anchor.ipynb
          - limits/inflation.ipynb
          - models/support.ipynb
          - models/transients.ipynb
          - limits/endings.ipynb
          - models/mixture.ipynb
          - models/effects.ipynb
          - inference/diagnostics.ipynb
          - studies/fitted.ipynb
      - section: "IV. Real faults"
        href: parts/real_faults.ipynb
        contents:
          - evidence/combination.ipynb
          - evidence/measures.ipynb
          - evidence/effects.ipynb
          - evidence/attempts.ipynb
          - evidence/outcomes.ipynb
          - evidence/outside.ipynb
          - evidence/printed.ipynb
          - evidence/arguments.ipynb
          - evidence/stakes.ipynb
          - inference/crossfit.ipynb
          - audit/risk/model.ipynb
          - inference/triage.ipynb
          - judge/calibrating.ipynb
          - judge/budget.ipynb
      - section: "V. Many runs, and the limits"
        href: parts/limits.ipynb
        contents:
          - inference/recurrence.ipynb
          - inference/changepoint.ipynb
          - limits/testability.ipynb
          - inference/effect.ipynb
          - features/dimension.ipynb
          - limits/adversary.ipynb
          - limits/planning.ipynb
      - section: "Appendices"
        contents:
          - notation.ipynb
          - studies/cohort.ipynb
          - studies/montecarlo.ipynb
          - results.ipynb
          - corrections.ipynb
          - references.ipynb
      - section: "Benchmarks"
        contents:
          - benchmarks/notebooks.ipynb
          - benchmarks/printed_tables.ipynb
          - benchmarks/real_analyses.ipynb
          - benchmarks/risk.ipynb
          - benchmarks/signs.ipynb
          - benchmarks/real_faults.ipynb
          - benchmarks/weights.ipynb
          - benchmarks/judge_budget.ipynb
          - benchmarks/silent_faults.ipynb
          - benchmarks/recording.ipynb
          - benchmarks/speed.ipynb
      - section: "Using the tool"
        contents:
          - cli/options.ipynb
          - package.ipynb
          - traces/read.ipynb
          - traces/native.ipynb
          - traces/run.ipynb
          - traces/recorder.ipynb
          - audit/auditor.ipynb
          - audit/privacy.ipynb
          - audit/report.ipynb
          - audit/recurrence.ipynb
          - audit/monitor.ipynb
          - audit/planner.ipynb
          - studies/evaluation.ipynb
          - audit/batches.ipynb
          - views/phoenix.ipynb
          - judge/channel.ipynb
      - section: "Extending"
        contents:
          - tutorials/custom_encoder.ipynb
          - tutorials/custom_family.ipynb
          - tutorials/custom_channel.ipynb
          - audit/channels.ipynb
          - audit/conformance.ipynb
          - contributing.ipynb
      # tools/sidebar.py adds a page for each package, and a list of modules that leads to every page not named above
      - section: API reference
        href: reference/index.md
        contents: []
