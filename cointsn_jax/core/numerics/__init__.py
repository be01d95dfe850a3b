"""Linear algebra, random numbers, and all that depends on a platform or a version of JAX."""

from ._checks import (
    Function,
    check_alpha,
    check_choice,
    check_choice_or_integer,
    check_count,
    check_flag,
    check_integer,
    is_integer,
    warn,
)
from ._chunks import all_draws, check_draws, default_chunk, map_draws, vmap_safely
from ._forks import refuse_forks
from ._lanes import (
    combine,
    cross_products,
    dominant_eigenvalue,
    eliminate,
    fold_rows,
    gram_matrix,
    is_unrolled,
    join_columns,
    outer,
    product,
    put_row,
    row,
    running_sums,
    sandwich,
    streamed_gram,
    take_rows,
    upper_pairs,
)
from ._lapack import (
    dot,
    eigh,
    invert_upper,
    qr,
    qr_triangle,
    solve_lower,
    solve_upper,
    unchecked_cholesky,
)
from ._linalg import (
    cholesky,
    column_scale,
    diagonal,
    extend_basis,
    is_dependent,
    least_squares,
    scaled_triangle,
    solve_active,
    solve_positive,
    spectral_radius,
    tolerance,
    underflows,
    units_status,
)
from ._meshes import on_any_mesh, without_mesh
from ._platform import (
    KNOWN_PLATFORM,
    argmin,
    as_one_kernel,
    by_platform,
    compiler_options,
    default_device,
    dump_program,
    in_queue,
    load_program,
    on_accelerator,
    options_for,
    platform_of,
    without_kernels,
)
from ._random import Stream, key_words, random_bits, to_index, to_normal
from ._recursions import block_response, companion, first_order, var_response
from ._rows import (
    as_columns,
    as_floats,
    as_length,
    demean,
    differences,
    keep_rows,
    lag_gram,
    lagged,
    map_lags,
    partial_sums,
    row_numbers,
)
from ._status import Status, Tree, first_failure, flag, namespace, nan_unless_ok
