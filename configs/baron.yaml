# Branch-and-reduce in the manner of BARON: polyhedral relaxations, all range reduction, and one tree for the model.
strategy: spatial
spatial:
  milp: never
  elimination: false
  semidefinite: false
  blocks: false
  cuts: {perspective: false, rlt: false, edge_concave: false, eigenvector: false, alpha_bb: false}
