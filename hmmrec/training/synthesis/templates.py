"""Patterns of the formulas that the corpora of LaTeX have too few of.

In a template, @ stands for a short piece of a real formula, ¶ for a letter, ¤ for a capital, § for a digit, and
«a¦b» for a choice.
"""

import random

_BLACKBOARD = r"\mathbb{«R¦R¦R¦N¦Z¦Z¦Q¦C¦C¦¤»}"
_CIRCLED = r"\textcircled{«1¦1¦1¦2¦2¦2¦3¦3¦4¦5¦6¦7¦8¦9»}"
_NUMBER = "«§¦§¦§§¦§§¦§§§»"
_BIG = r"«\bigcup¦\bigcup¦\bigcap¦\bigcap¦\bigoplus¦\bigotimes¦\bigvee¦\bigwedge»"
_ACCENT = r"«\hat¦\hat¦\bar¦\bar¦\vec¦\vec¦\dot¦\tilde¦\tilde¦\ddot¦\underline¦\check»"

TEMPLATES = (
    r"«\ln¦\exp¦\det¦\cot¦\sec¦\csc¦\sinh¦\cosh¦\tanh¦\arctan¦\arcsin¦\arccos¦\log¦\tan»«(@)¦ ¶¦ §¶¦^2 ¶»«¦=@¦+@»",
    r"«¦@=»«\max¦\min¦\sup¦\inf»«¦_{¶}¦_{¶\in ¶}»«(@,@)¦ @¦\{@\}»",
    r"«¦@=»\log«¦_{§}¦_{¶}¦_{10}»«(@)¦ ¶¦ §»«¦=@¦+\log_{¶}¶»",
    r"«¦@=»\lim_{¶\rightarrow«0¦\infty¦+\infty¦-\infty¦ §¦ ¶¦0^+»}«@¦\frac{@}{@}¦ ¶_{n}»«¦=@»",
    r"«¦@=»«\sum¦\sum¦\prod»«_{¶=§}^{«n¦N¦\infty¦@»}¦_{¶}¦_{¶\in ¶}¦_{¶<¶}¦» @",
    r"«¦@=»«\int¦\int¦\int¦\oint¦\int\int»«¦_{§}^{@}¦_{¶}^{¶}¦_{¶}¦_{-\infty}^{\infty}» @ d¶",
    r"«¦@=¦@+»\sqrt«[§]¦[¶]¦¦»{«@¦\frac{@}{@}¦§+\sqrt{@}¦§+\sqrt{§+\sqrt{@}}¦§-\frac{¶^{§}}{¶^{§}}»}«¦=@»",
    r"«¦@=»\binom{«n¦n¦n+§¦2n¦§¦@¦@»}{«k¦r¦§¦k-1¦¶¦@»}«¦@¦=@»",
    r"@«\xrightarrow{@}¦\xrightarrow{¶}¦\overset{¶}{=}¦\overset{?}{=}¦\overset{def}{=}¦\triangleq¦:=» @",
    rf"«\forall¦\exists¦» ¶«\in¦\notin¦\in»«{_BLACKBOARD}¦{_BLACKBOARD}¦ ¶»«¦^{{§}}¦^{{¶}}¦,@¦:@»",
    r"«¶¦\emptyset¦\{@\}¦\{¶,¶\}»«\cup¦\cap¦\setminus¦\subset¦\subseteq¦\supset¦\supseteq¦\subsetneq» ¤«¦=\{@\}»",
    r"«¦\neg» ¶«\wedge¦\vee¦\Rightarrow¦\Leftrightarrow¦\vdash¦\models¦\Vdash»«¦\neg»« ¶¦ ¶¦\top¦\perp»«¦\equiv ¶»",
    r"«\lfloor @\rfloor¦\lceil @\rceil¦\langle @,@\rangle¦|@|¦[@,@]¦\{@\}¦(@)!¦||@||¦||@||_{§}»«¦=@¦\leq @¦<@»",
    rf"{_ACCENT}{{¶}}«¦_{{¶}}¦^{{§}}¦(¶)»«¦«=¦+¦\cdot¦\times»{_ACCENT}{{«¶¦¶¦¶¶»}}¦=@»",
    rf"«¦@=¦@»{_ACCENT}{{¶}}«¦_{{¶}}¦_{{§}}¦_{{¶¶}}¦^{{¶}}»«¦=@¦ @¦(@)»",
    r"¶«'¦''¦'¦^{*}¦^{\dagger}¦^{\top}¦^{T}¦^{-1}¦^{\perp}»«(¶)=@¦ ¶¦=@¦»",
    r"¶_{1}«,¶_{2},\ldots,¦+¶_{2}+\cdots+¦+\ldots+¦,\cdots,» ¶_{n}",
    r"«§¦§§¦0».«§¦§§¦§§§»«+¦-¦\times¦\div¦=¦\pm¦\approx¦\cdot»«§§¦§.§§¦§§§¦§/§»«¦\%¦=§§.§»",
    rf"«¦@=¦¶=¦§+»{_NUMBER}«\cdot¦\cdot¦.»{_NUMBER}«¦¦={_NUMBER}¦\cdot §¦+@¦\cdot 10^{{§}}»",
    r"«@^{\frac{@}{§}}¦¶^{¶^{@}}¦¶_{¶_{§}}¦\frac{@}{§+\frac{@}{@}}¦(\frac{@}{@})^{@}¦e^{-@}¦e^{-\frac{@}{@}}»«¦=@¦+@»",
    rf"«¦¤=»{_BIG}«_{{¶\in ¤}}¦_{{¶=§}}^{{«n¦\infty»}}¦_{{¶}}¦» ¤«_{{¶}}¦»«¦=@¦\subseteq ¤»",
    r"«¦@=»«|¶\rangle¦\langle ¶|¶\rangle¦\langle ¶|¶|¶\rangle¦|§\rangle\langle §|¦\langle ¶|¦¶|§§\rangle»"
    r"«¦+¶|§\rangle¦=@»",
    r"«P¦P¦p¦f¦\mathbb{P}¦E»«(¤|¤)¦(¶|¶)¦(¤=¶|¤)¦[¤|¤]»«¦=@¦=\frac{P(¤\cap ¤)}{P(¤)}¦P(¤)»",
    r"«¦@=¦=»«@¦\frac{@}{§}¦\frac{d¶}{d¶}¦(@)»|«_{§}^{§}¦_{¶}^{¶}¦_{¶=§}¦_{§}^{@}»«¦=@»",
    r"«¦@=¦@+»«\underbrace{@«+@¦@¦+\cdots+¶»}«_{@}¦_{¶}¦_{=§}»¦\overbrace{@«+@¦@»}«^{@}¦^{¶}»»«¦=@¦+@»",
    rf"«\angle ¤¤¤=¦\angle ¤=¦¶=¦\sin¦\cos¦¶+»{_NUMBER}^{{\circ}}«¦¦=@¦C¦+§§^{{\circ}}=180^{{\circ}}»",
    r"«¦\because¦\therefore¦S_»{\triangle ¤¤¤}«¦\cong\triangle ¤¤¤¦\sim\triangle ¤¤¤¦=@»",
    r"«¦\because¦\therefore» ¤¤«\parallel¦\parallel¦\perp» ¤¤«¦,¤¤=¤¤»",
    rf"«¦@=¦§\times»\${_NUMBER}«¦.§§¦,§§§»«¦+\$§.§§¦=\${_NUMBER}»",
    rf"«{_NUMBER}«+¦-¦\times»\square={_NUMBER}¦\square ¶=@¦@\qquad\square¦¶\& ¶«¦=@»¦@\& @¦\#¤=@»",
    r"«@=@¦¶=§§¦=@¦¶=@»\checkmark",
    rf"«{_CIRCLED}«+¦-¦\times §+»{_CIRCLED}«¦:@=@¦\Rightarrow @»¦{_CIRCLED} @=@¦@=@«\qquad¦\cdots»{_CIRCLED}»",
    rf"«f¦¶»:«¤¦{_BLACKBOARD}«¦^{{¶}}»¦¤\times ¤»"
    rf"«\rightarrow¦\rightarrow¦\rightarrow¦\hookrightarrow»«¤¦{_BLACKBOARD}»",
    r"«¦@=»\frac{«\partial¦\partial¦d¦\Delta¦\delta» ¶«¦_{¶}»}{«\partial¦\partial¦d» ¶«¦_{¶}»}«¦=@¦+@»",
    r"«¦@=»¶_{«¤¦¤¦¶¦¶¶¦¶,¶¦max¦min¦in¦out¦eff¦tot¦¤¤¦¶+§»}«¦¶¦^{§}¦^{(¶)}¦¶_{¤}¦(¶)»«¦=@¦/¶»",
    r"«¦@=¦-»§/«§¦§§¦¶»«¦+§/§¦,-§/§¦=@»",
    r"«¦@=»«\frac{@}{¶!}¦\frac{¶!}{¶!(¶-¶)!}¦\frac{§}{|¶«¦_{¶}»|}¦\frac{|@|}{|¶|}¦|¶|»«¦ @¦\leq §»",
    r"«¦@=¦=»\sum_{«i¦j¦k¦n¦¶»«=0¦=1¦\in ¤»}«¦^{«n¦N¦¶¦¤+1»}»«¶_{ij}¦¶_{i}¶^{i}¦(¶_{ij}-¶_{¶j})^{2}¦\frac{@}{@}»",
    r"«¤_{¤¤}«\cdot¦+¦»¤_{«¤¤¦¤¦¶»}=@¦\frac{¤_{¶}¤_{¶}}{¶_{¶}¶+@}»",
)

SIDE_BY_SIDE = (r"@=@\qquad @=@", r"@=@«¦,»\qquad @«=¦<¦>»@«¦\qquad ¶=@»", r"@=@\qquad(«§¦§¦§§¦§.§¦*¦i¦a»)")


def column_sum(rng: random.Random) -> str:
    """Return a sum, a difference or a product set in columns."""
    sign, places = rng.choice(("+", "+", "-", r"\times ")), rng.choice((0, 0, 0, 0, 1, 2))
    count = rng.choice((2, 2, 3)) if sign == "+" else 2
    numbers = sorted((rng.randrange(1, 10 ** rng.randint(1 + (index == 0), 4)) for index in range(count)), reverse=True)

    def spelt(number: int) -> str:
        return f"{number / 10**places:.{places}f}"

    result = sum(numbers) if sign == "+" else numbers[0] - numbers[1] if sign == "-" else numbers[0] * numbers[1]
    rows = [*map(spelt, numbers[:-1]), sign + spelt(numbers[-1])]
    below = spelt(result) if rng.random() < 0.8 else ""
    if "times" in sign and 9 < numbers[1] < 100 and not places and rng.random() < 0.6:
        below = rf"{numbers[0] * (numbers[1] % 10)}\\{numbers[0] * (numbers[1] // 10) * 10}\\\hline {result}"
    return r"\begin{array}{r}" + r"\\".join(rows) + rf"\\\hline {below}\end{{array}}"


def long_division(rng: random.Random) -> str:
    """Return a long division, perhaps with its quotient and its first step of working."""
    divisor, dividend = rng.randrange(2, rng.choice((10, 10, 40))), rng.randrange(20, rng.choice((100, 1000, 9999)))
    bracket = rf"\longdiv{{{dividend}}}"
    if rng.random() < 0.3:
        return f"{divisor}{bracket}"
    line = rf"{divisor}\overset{{{dividend // divisor}}}{{{bracket}}}"
    if rng.random() < 0.6:
        return line
    step = rf"{rng.choice(('-', ''))}{dividend - dividend % divisor}\\\hline {dividend % divisor}"
    return rf"\begin{{array}}{{r}}{line}\\{step}\end{{array}}"
