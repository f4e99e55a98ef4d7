"""The small language of equations and measures. It is read here, and never handed to `eval`.

Text goes through `tokens` and `parsing` to a `tree`, whose names `checking` looks up in a scope.
`equations` puts the blocks of a model together, and `writing` turns a tree back into text.
`evaluating` works out a tree's value, with the `functions` of the language.
"""
