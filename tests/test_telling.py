"""A smolagents agent under the recorder."""

import json

import pandas as pd
import pytest
from smolagents import CodeAgent
from smolagents.models import ChatMessage, Model

import auditkit as ak


class Scripted(Model):
    def __init__(self, codes):
        super().__init__()
        self.codes = iter(codes)

    def generate(self, messages, **options):
        return ChatMessage(role="assistant", content=f"<code>\n{next(self.codes)}\n</code>")


def attached(*codes, **options):
    agent = CodeAgent([], Scripted(codes), verbosity_level=-1, **options)
    recorder = ak.Recorder()
    recorder.attach(agent)
    return agent, recorder


@pytest.mark.parametrize("code", ["builtins.eval('1 + 1')", "run = builtins.eval\nrun('1 + 1')"])
def test_the_executor_still_refuses_eval(code):
    codes, allowed = (f"import builtins\n{code}", "final_answer(1)"), {"additional_authorized_imports": ["builtins"]}
    plain, (agent, _) = CodeAgent([], Scripted(codes), verbosity_level=-1, **allowed), attached(*codes, **allowed)
    plain.run("Add."), agent.run("Add.")
    assert "eval" in str(plain.memory.steps[1].error).partition("InterpreterError")[2]
    assert str(agent.memory.steps[1].error) == str(plain.memory.steps[1].error)


def test_printed_text_is_neither_an_error_nor_kept():
    agent, recorder = attached("print('Error rate:', df['name'][0])", "print(df['name'][0])", "final_answer(1)")
    agent.run("Who?", additional_args={"df": pd.DataFrame({"name": ["QuillonError"]})})
    assert [step.error for step in recorder.run.steps] == [False] * 3
    assert "Quillon" not in json.dumps(recorder.run.to_dict())


def test_a_task_is_a_run_unless_it_goes_on_with_the_conversation():
    agent, recorder = attached(*["final_answer(1)"] * 3)
    agent.run("First."), agent.run("And then?", reset=False), agent.run("Second.")
    assert [(run.question, len(run.steps)) for run in recorder.runs] == [("First.", 2), ("Second.", 1)]
