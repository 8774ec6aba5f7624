"""Word the errors and warnings of single fits, for the tables that collect many fits."""

from pyopeinf._messages import Message, message


def failure_text(category: type, text: object) -> Message:
    return message("{name}: {text}", name=category.__name__, text=text)
