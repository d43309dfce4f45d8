/* Jacobi whose x stays on a mock GPU between iterations. */
#include "tests/solvers/model.h"

#include "tests/solvers/mock_cuda.h"

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    const size_t bytes = POINTS * sizeof(double);
    double *staging = new_vector(), local;
    void *device;
    require(cudaMalloc(&device, bytes) == 0, "device memory");
    /* An MPI that knows of GPUs takes such a buffer. Any other leaves it alone among one rank. */
    MPI_Comm alone;
    MPI_Comm_split(MPI_COMM_WORLD, model->rank, 0, &alone);
    MPI_Bcast(device, POINTS, MPI_DOUBLE, 0, alone);
    do {
        require(cudaMemcpy(staging, device, bytes, cudaMemcpyDeviceToHost) == 0, "a download");
        local = relax(model, staging);
        require(cudaMemcpy(device, staging, bytes, cudaMemcpyHostToDevice) == 0, "an upload");
    } while (!converged(model, local));
    return model_finish(model, staging);
}
