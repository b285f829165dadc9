"""The works that the pages cite. A method's has that method's name."""

REFERENCES = {
    "trim_and_fill": "Duval S, Tweedie R (2000). Trim and fill: a simple funnel-plot-based method of testing "
    "and adjusting for publication bias in meta-analysis. Biometrics 56, 455–463.",
    "shi_lin": "Shi L, Lin L (2019). The trim-and-fill method for publication bias: practical guidelines and "
    "recommendations based on a large database of meta-analyses. Medicine 98, e15987.",
    "hybrid": "Lin L (2020). Hybrid test for publication bias in meta-analysis. Statistical Methods in "
    "Medical Research, doi:10.1177/0962280220910172.",
    "caliper": "Gerber AS, Malhotra N (2008). Publication bias in empirical sociological research: do "
    "arbitrary significance levels distort published results? Sociological Methods & Research 37, 3–30.",
    "sequential": "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. Biometrika 78, 301–304.",
    "pet_peese": "Stanley TD, Doucouliagos H (2014). Meta-regression approximations to reduce publication "
    "selection bias. Research Synthesis Methods 5, 60–78.",
    "waap": "Stanley TD, Doucouliagos H, Ioannidis JPA (2017). Finding the power to reduce publication bias. "
    "Statistics in Medicine 36, 1580–1598.",
    "limit": "Rücker G, Schwarzer G, Carpenter JR, Binder H, Schumacher M (2011). Treatment-effect estimates "
    "adjusted for small-study effects via a limit meta-analysis. Biostatistics 12, 122–142.",
    "selection": "Vevea JL, Hedges LV (1995). A general linear model for estimating effect size in the "
    "presence of publication bias. Psychometrika 60, 419–435.",
    "robma": "Bartoš F, Maier M, Wagenmakers EJ, Doucouliagos H, Stanley TD (2023). Robust Bayesian "
    "meta-analysis: model-averaging across complementary publication bias adjustment methods. Research "
    "Synthesis Methods 14, 99–116.",
}
