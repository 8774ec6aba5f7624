"""Word the errors and warnings of single fits, for the tables that collect many fits."""

from pyopeinf._messages import Message, message


def warning_text(category: type, text: object) -> Message:
    return message("{name}: {text}", name=category.__name__, text=text)


def error_text(error: Exception) -> Message:
    # str(error) would lose a message's wording for R.
    text = next((one for one in error.args if isinstance(one, Message)), error)
    return warning_text(type(error), text)
