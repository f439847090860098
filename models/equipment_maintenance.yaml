kind: replacement
title: Replacement of equipment, with its maintenance cost
source: >-
  C. K. Sharma, A. Chauhan and R. Parashar, Durability Assessment of Replacement and Maintenance of
  Equipment in Active Propulsion System, 2024
about: >-
  The running cost is the sum of the annual cost and the maintenance cost of the paper's Table 1.
  Amounts are in rupees.

parameters:
  C_p: {value: 25000, about: purchase price}

purchase_price: C_p
table: equipment.csv
running_cost: {column: [Annual cost, Maintenance cost]}
resale: {column: Resale price}

studies:
  average_cost_by_year:
    about: Average cost and depreciation by year (the paper's Table 2 and Figure 9, with maintenance)
    of: [average_cost, depreciation]
    over: {t: 1..7 by 1}

published:
  - where: Table 2
    of: average_cost
    t: [1, 2, 3, 4, 5, 6, 7]
    value: [8000, 6750, 6333, 6500, 6600, 6833, 7142]
    erratum: Table 2 leaves out the maintenance column of Table 1.
  - where: Section 5
    of: optimal_age
    value: 3
