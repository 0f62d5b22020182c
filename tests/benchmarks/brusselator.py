"""The Brusselator on a line, by central differences, at any size."""

import math

A, B, D1, D2 = 2, 5.45, 0.008, 0.004
LOW, HIGH = 0.3, 1.7


def study_text(states: int) -> str:
    cells = states // 2
    sites = range(1, cells + 1)

    def diffusion(name: str, rate: str, edge: str, i: int) -> str:
        left = f"{name}{i - 1}" if i > 1 else edge
        right = f"{name}{i + 1}" if i < cells else edge
        return f"{rate}*({cells + 1}/L)^2*({left} - 2*{name}{i} + {right})"

    lines = [
        f'title = "Brusselator on a line, {states} unknowns"',
        '[model]\nkind = "ode"\n[model.equations]',
        *(
            f'x{i} = "{diffusion("x", "D1", "A", i)} + A - (B + 1)*x{i} + x{i}^2*y{i}"'
            for i in sites
        ),
        *(f'y{i} = "{diffusion("y", "D2", "B/A", i)} + B*x{i} - x{i}^2*y{i}"' for i in sites),
        f"[model.parameters]\nL = {LOW}\nA = {A}\nB = {B}\nD1 = {D1}\nD2 = {D2}",
        "[model.start]",
        *(f"x{i} = {A}" for i in sites),
        *(f"y{i} = {B / A}" for i in sites),
        f'[[vary]]\nname = "L"\nrange = [{LOW}, {HIGH}]\n',
    ]
    return "\n".join(lines)


def hopf_lengths(states: int) -> list[float]:
    """Where the trace of one mode's 2 by 2 block, B - 1 - A^2 - (D1 + D2) k^2, vanishes."""
    gaps = states // 2 + 1
    unit = 2 * gaps * math.sqrt((D1 + D2) / (B - 1 - A**2))
    lengths = (unit * math.sin(mode * math.pi / (2 * gaps)) for mode in range(1, gaps))
    return [length for length in lengths if LOW < length < HIGH]
