from posir_cli.cli.null_question import NullQuestion
from posir_cli.cli.options import Alpha, Output
from posir_cli.cli.scope.call import Outcome


def quantile(*, alpha: Alpha = 0.05, question: NullQuestion, output: Output) -> Outcome:
    """Print the critical value K of the intervals.

    The interval of a region is its mean ± K σ / √length, where σ is the noise's standard deviation.
    With --multiscale or --method local, it prints q instead. Each length of region then has its own
    K = q + √(2 log(e n / length)).

    Example: posir quantile --alpha 0.05 --delta 0.1
    """
    from posir_cli import api

    name = "q" if question.multiscale or question.method == "local" else "K"
    return question.answer(api.quantile, alpha, output, f"{name}({1 - alpha:.10g}, δ)")
