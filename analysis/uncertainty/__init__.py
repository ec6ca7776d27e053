"""The uncertainty of the inventory, by the IPCC's Approaches 1 and 2.

| Module | Has |
|---|---|
| `worksheet` | Approach 1 and the ranking by range, as pure functions on arrays |
| `variables`, `model` | what is uncertain in a snapshot, and the emissions that rest on it |
| `propagation` | the ranges carried through the methods' own steps |
| `distributions`, `monte_carlo` | seeded draws through the same steps |
| `assessment` | a snapshot's tables, for commands and pages |
| `views` | the same in the warehouse |

`propagation.propagate(inputs).by_item()` gives the Approach 1 uncertainty of each year, category,
gas and item, from `recall.inputs_of(folder, snapshot, pooled=True)`. Once `views.add_uncertainty`
has run, an update has the same rows for the latest snapshot in `store.item_uncertainty`.
"""
