# The site. Paths are relative to nbs/, where a link to this file lets nbdev find it.
# `make docs` renders it with smalldocs, which is the tested renderer. It is also written for Quarto, under nbdev-docs.
project:
  type: website
  output-dir: _docs
  pre-render: ../tools/stage_pages.py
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
          - tutorials/reading.ipynb
          - tutorials/choosing.ipynb
          - tutorials/monitoring.ipynb
          - tutorials/ci.ipynb
      - section: "Extending"
        contents:
          - tutorials/custom_encoder.ipynb
          - tutorials/custom_family.ipynb
          - tutorials/custom_channel.ipynb
          - audit/channels.ipynb
          - audit/conformance.ipynb
          - contributing.ipynb
      - section: "I. Flags with a guarantee"
        contents:
          - notation.ipynb
          - studies/cohort.ipynb
          - inference/residuals.ipynb
          - limits/propagation.ipynb
          - inference/horizons.ipynb
          - inference/localization.ipynb
          - inference/scores.ipynb
          - limits/power.ipynb
          - inference/combining.ipynb
          - inference/calibration.ipynb
          - inference/fdr.ipynb
          - inference/evalues.ipynb
          - inference/robustness.ipynb
          - inference/selection.ipynb
          - inference/procedures.ipynb
      - section: "II. Models of sound runs"
        contents:
          - models/family.ipynb
          - models/linear.ipynb
          - models/clock.ipynb
          - models/bridge.ipynb
          - inference/anchor.ipynb
          - limits/inflation.ipynb
          - models/support.ipynb
          - models/transients.ipynb
          - limits/endings.ipynb
          - models/mixture.ipynb
          - inference/diagnostics.ipynb
          - studies/fitted.ipynb
      - section: "III. Many runs, and the limits"
        contents:
          - inference/recurrence.ipynb
          - limits/testability.ipynb
          - inference/effect.ipynb
          - limits/floor.ipynb
          - features/dimension.ipynb
          - limits/adversary.ipynb
          - limits/planning.ipynb
          - inference/changepoint.ipynb
      - section: "The paper"
        contents:
          - results.ipynb
          - corrections.ipynb
      - section: "Benchmarks"
        contents:
          - benchmarks/real_traces.ipynb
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
          - traces/limits.ipynb
          - traces/recorder.ipynb
          - traces/recording/ipython.ipynb
          - audit/auditor.ipynb
          - audit/report.ipynb
          - audit/recurrence.ipynb
          - audit/monitor.ipynb
          - audit/planner.ipynb
          - audit/batches.ipynb
          - audit/storage.ipynb
          - features/pretrained.ipynb
          - views/events.ipynb
      - section: "Inside: the score"
        contents:
          - audit/scorer.ipynb
          - features/grounding.ipynb
          - features/behaviour.ipynb
          - features/encoders.ipynb
          - features/projection.ipynb
          - features/remainder.ipynb
          - features/history.ipynb
          - features/table.ipynb
          - models/measures.ipynb
          - models/kinds.ipynb
          - models/stakes.ipynb
          - audit/split.ipynb
          - audit/reference.ipynb
          - audit/flagging.ipynb
          - audit/explain.ipynb
      - section: "Inside: the neural families"
        contents:
          - models/dynamics.ipynb
          - models/networks.ipynb
          - models/training.ipynb
          - models/rollout.ipynb
      - section: "Inside: the recorder"
        contents:
          - traces/recording/effects.ipynb
          - traces/recording/workspace.ipynb
          - traces/recording/snapshots.ipynb
          - traces/recording/source.ipynb
          - traces/recording/vocabulary.ipynb
      - section: "Inside: the readers"
        contents:
          - traces/inputs.ipynb
          - traces/decoding.ipynb
          - traces/documents.ipynb
          - traces/detection.ipynb
          - traces/spool.ipynb
          - traces/selection.ipynb
          - traces/values.ipynb
          - traces/records.ipynb
          - traces/calls.ipynb
          - traces/messages.ipynb
          - traces/turns.ipynb
          - traces/dialects.ipynb
          - traces/chat.ipynb
          - traces/spans.ipynb
          - traces/conventions.ipynb
          - traces/activities.ipynb
          - traces/timeline.ipynb
          - traces/atif.ipynb
          - traces/inspect_logs.ipynb
          - traces/rows.ipynb
          - traces/tables.ipynb
          - traces/arrays.ipynb
          - traces/archives.ipynb
          - traces/notebooks.ipynb
      - section: "Inside: outputs and plumbing"
        contents:
          - audit/exports.ipynb
          - audit/parts.ipynb
          - views/html.ipynb
          - views/text.ipynb
          - views/timeline.ipynb
          - views/diagnostics.ipynb
          - views/theme.ipynb
          - cli/commands.ipynb
          - cli/main.ipynb
          - core/errors.ipynb
          - core/arrays.ipynb
          - core/files.ipynb
          - core/phrases.ipynb
          - core/progress.ipynb
      - section: "Inside: the studies"
        contents:
          - studies/montecarlo.ipynb
          - studies/worlds.ipynb
          - studies/questions.ipynb
          - studies/scripts.ipynb
          - studies/analyst.ipynb
          - studies/demo.ipynb
          - studies/injection.ipynb
          - studies/datasets.ipynb
          - studies/metrics.ipynb
          - studies/baselines.ipynb
          - studies/cde.ipynb
          - studies/benchmark.ipynb
      - section: API reference
        href: reference/index.md
        contents:
          - reference/core.md
          - reference/traces.md
          - reference/features.md
          - reference/models.md
          - reference/inference.md
          - reference/limits.md
          - reference/views.md
          - reference/audit.md
          - reference/studies.md
          - reference/cli.md
