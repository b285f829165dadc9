"""Figures from Shi and Lin (2019), Medicine 98(23), e15987. Each pair is binary, non-binary."""

ANALYSES = (18_562, 11_370)
# Table 3: by test (heterogeneity, overall effect) and estimator, its four cells in order.
TABLE_3 = (
    (
        ((13_630, 1_031, 3_890, 11), (13_046, 1_615, 3_880, 20), (12_045, 2_615, 3_886, 15)),
        ((9_963, 311, 7_694, 594), (9_648, 625, 7_378, 910), (8_720, 1_554, 6_900, 1_387)),
    ),
    (
        ((5_111, 628, 5_628, 3), (4_767, 972, 5_622, 9), (4_373, 1_360, 5_623, 8)),
        ((4_144, 156, 6_581, 489), (3_835, 465, 6_564, 506), (3_505, 793, 6_317, 749)),
    ),
)
# Section 3.1.1, by estimator.
K0_IS_ZERO = ((11_147, 6_099, 6_099), (7_495, 5_168, 5_168))
LARGEST_K0 = ((38, 34, 62), (18, 24, 113))
# Sections 3.2.1 and 3.2.2.
Q0_REVISED = (3_784, 1_880)
IDENTICAL_EFFECTS = (1_308, 2_294)
IDENTICAL_STUDIES = (512, 151)
