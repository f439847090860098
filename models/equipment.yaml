kind: replacement
title: Replacement of equipment, from its yearly costs
source: >-
  C. K. Sharma, A. Chauhan and R. Parashar, Durability Assessment of Replacement and Maintenance of
  Equipment in Active Propulsion System, 2024
about: >-
  The running cost is the annual cost of the paper's Table 1 without its maintenance column, as in
  its Table 2. Amounts are in rupees.

parameters:
  C_p: {value: 25000, about: purchase price}

purchase_price: C_p
table: equipment.csv
running_cost: {column: Annual cost}
resale: {column: Resale price}

studies:
  average_cost_by_year:
    about: Average cost and depreciation by year (the paper's Table 2 and Figure 9)
    of: [average_cost, depreciation]
    over: {t: 1..7 by 1}
  average_cost_by_price:
    of: average_cost
    over: {t: 1..7 by 1}
    curves: {C_p: [22000, 25000, 28000, 31000]}

published:
  - where: Table 2
    of: average_cost
    t: [1, 2, 4, 5, 6, 7]
    value: [8000, 6750, 6500, 6600, 6833, 7142]
  - where: Table 2, year 3
    of: average_cost
    t: 3
    value: 6333
    erratum: >-
      The investment of year 3 is printed as 8,500, but 25,000 - 16,000 is 9,000. The average cost
      is then 6,500, so years 3 and 4 tie.
  - where: Section 5
    of: optimal_age
    value: 3
