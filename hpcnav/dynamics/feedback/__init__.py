"""The paper's feedback: `law` has its equations, and each scheme a file."""
