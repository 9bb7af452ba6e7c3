"""A planted value must reach no file that auditkit writes."""

import io
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import auditkit as ak
from auditkit.traces.native import write
from auditkit.traces.recorder import Recorder

NAME, DIAGNOSIS, INCOME = "Zebulon Quarrington", "xanthomatosis", 73_519_246
LINES = [
    "df = read_table()",
    "print(df.to_string())",
    "df.describe(include='all')",
    "df.name.astype(float)",  # The error's message quotes the name
    "fit = smf.ols('income ~ diagnosis', df).fit()",  # A term is named after the diagnosis
    "wide = df.pivot(columns='diagnosis', values='income')",  # And so is a column
    "wide = wide.fillna(0)",
    "dummies = pd.get_dummies(df.diagnosis)",
    "dummies = dummies[dummies.iloc[:, 0]]",
    "shelf = [wide]",
    "copy = shelf[0].replace(0, float('nan'))",  # It comes from no frame, and is not a loaded table
    "copy = copy.fillna(0)",
    "flipped = df.set_index('name').T",
    "flipped = flipped.head(1)",
    "df = df.merge(df[['name']].head(), on='name', how='left')",
    "df['income'] = df.income.clip(upper=df.income.median())",
    "df = df[df.id >= cutoff]",
]


def record(seed, cutoff):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "id": range(40),
            "name": [NAME, *(f"person {number}" for number in range(39))],
            "diagnosis": [DIAGNOSIS] * 10 + ["flu"] * 30,
            "income": [INCOME, *rng.integers(10_000, 90_000, 39)],
        }
    )
    namespace = {"pd": pd, "smf": smf, "read_table": table.copy, "cutoff": cutoff}
    recorder = Recorder(namespace, id=f"run-{seed}")
    for line in LINES:
        with suppress(ValueError), recorder.step(line):
            exec(line, namespace)
    return recorder


def contents(path):
    if not zipfile.is_zipfile(path):
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        return b"".join(archive.read(name) for name in archive.namelist())


def test_a_planted_secret_is_in_no_saved_file(tmp_path, capsys):
    suspect = record(99, cutoff=10)
    assert NAME in capsys.readouterr().out and suspect.run.steps[3].result == "ValueError"
    sound = [record(seed, cutoff=seed % 2).run for seed in range(30)]
    auditor = ak.Auditor().fit(sound)
    report = auditor.audit(suspect.run, q=0.2)
    suspect.save(tmp_path / "suspect.jsonl")
    write(sound, tmp_path / "sound.jsonl")
    auditor.save(tmp_path / "model.auditor")
    report.to_html(tmp_path / "report.html")
    report.to_json(tmp_path / "report.json")

    saved = {path.name: contents(path) for path in tmp_path.iterdir()}
    assert len(saved) == 5 and b"one level of `diagnosis` vanished" in saved["report.json"]
    texts = [NAME, DIAGNOSIS, str(INCOME), f"{INCOME:,}", f"{INCOME:.6g}", str(float(f"{INCOME:.6g}"))]
    secrets = [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-32-le")]
    secrets += [np.float64(INCOME).tobytes(), np.int64(INCOME).tobytes()]
    assert [(name, secret) for name, data in saved.items() for secret in secrets if secret in data] == []


def test_no_note_quotes_the_data():
    "Each line gives a sign about a column or a value that is known only from the cells."
    table = pd.DataFrame({"name": [NAME, "b"] * 10, "diagnosis": [DIAGNOSIS, "flu", None, "flu"] * 5, "income": INCOME})
    lines = [
        "df[df.diagnosis == df.name[0]]",
        "df.query('diagnosis == @df.name[0]')",
        "pd.to_numeric(df.set_index('name').T.iloc[:, 0], errors='coerce').mean()",
        "wide = df.pivot(columns='diagnosis', values='income').iloc[:, 1:]; wide.to_csv(file := io.StringIO())",
        "again = pd.read_csv(io.StringIO(file.getvalue()))",
        "again.groupby(again.columns[-1]).size()",
        "again[again.columns[-1]].mean()",
        "again.merge(again.head(0), on=again.columns[-1], how='left')",
    ]
    recorder = Recorder(namespace := {"pd": pd, "io": io, "df": table})
    for line in lines:
        with recorder.step(line):
            exec(line, namespace)
    found = {name for step in recorder.run.steps for name, value in step.measures.items() if value}
    assert {"absent_literals", "coerced", "gaps_read", "keys_dropped", "values_skipped", "unmatched"} <= found
    assert not [secret for secret in (NAME, DIAGNOSIS, str(INCOME)) if secret in str(recorder.run.to_dict())]
