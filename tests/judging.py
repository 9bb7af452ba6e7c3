"""What the judge's tests share: small runs, and a scripted server that remembers its requests."""

import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import auditkit as ak
from auditkit.judge._standin import Answer, rated, serve, shown

KEY = "sk-invented-for-this-test"


def numbered(count, length=1):
    "Runs whose steps' actions are 0, 1, 2 and so on."
    steps = [ak.Step("look", str(number), "seen") for number in range(count * length)]
    return [ak.Run(steps[i * length : (i + 1) * length], f"r{i}", "What is there?") for i in range(count)]


def number(request):
    return int(shown(request)["step"]["action"])


def fair(request):
    "A rating that tells which step it was for."
    return rated(number(request) % 90 / 10, f"Step {number(request)} looks fine.")


def error(status, message, *headers):
    return Answer({"error": {"message": message}}, status, headers)


def said(content, **choice):
    return Answer({"choices": [{"message": {"content": content}} | choice]})


def scores(runs, field="judge"):
    return [step.metadata[field] for run in runs for step in run.steps]


@contextmanager
def server(answer=fair):
    "Has `url`, the `requests` so far, and the `most` that were ever in flight."
    state, lock = SimpleNamespace(requests=[], busy=0, most=0), threading.Lock()

    def watched(request):
        with lock:
            state.requests.append(request)
            state.busy += 1
            state.most = max(state.most, state.busy)
        try:
            return answer(request)
        finally:
            with lock:
                state.busy -= 1

    with serve(watched) as state.url:
        yield state


def closed_address():
    "A loopback port that was ours a moment ago."
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"http://127.0.0.1:{listener.getsockname()[1]}/v1"
