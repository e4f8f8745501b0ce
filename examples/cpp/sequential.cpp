// Refit a test as each inspection comes in, in one workspace, and watch its bound on reliability.
#include <cstdio>
#include <oneshot_fast.hpp>

namespace osf = oneshot_fast;

int main() try {
    // Three temperatures at each of three times, in the order that they were inspected.
    const std::vector<double> time{10, 10, 10, 20, 20, 20, 30, 30, 30};
    const std::vector<double> celsius{35, 45, 55, 35, 45, 55, 35, 45, 55};
    const std::vector<std::int64_t> tested(9, 10), failed{3, 1, 6, 3, 5, 7, 7, 7, 9};

    osf::Workspace workspace(
        osf::Design(time, tested, celsius, {{OSF_OPTION_RELATION, 0, OSF_ARRHENIUS}}));
    osf::Fits fits;
    for (std::size_t cells = 3; cells <= time.size(); cells += 3) {
        workspace.redesign({time.data(), cells}, {tested.data(), cells}, {celsius.data(), cells});
        workspace.fit({failed.data(), cells}, 0.5, fits);
        osf::Estimate in_use = workspace.reliability(fits.solution(), 10, {25.0}, 0.9, OSF_LOWER);
        std::printf("%zu cells: %.4f eV, reliability %.4f, at least %.4f\n", cells,
                    fits.params()[1], in_use.value, in_use.lower);
    }
} catch (const osf::Error &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
