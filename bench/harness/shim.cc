/* SPDX-License-Identifier: BSD-3-Clause */

/* The one piece of C++: Google Benchmark chooses the iterations and keeps the time. */

#include "bench/harness/shim.h"

#include <benchmark/benchmark.h>

namespace
{

struct Collector : benchmark::BenchmarkReporter {
	double items_per_second = 0;

	bool ReportContext(const Context &) override
	{
		return true;
	}

	void ReportRuns(const std::vector<Run> &runs) override
	{
		items_per_second = runs.front().counters.at("items_per_second");
	}
};

} // namespace

double shim_measure(const char *name, shim_step_fn *step, void *context, double seconds)
{
	auto run = [=](benchmark::State &state) {
		int64_t items = 0;

		while (state.KeepRunning())
			items += static_cast<int64_t>(step(context));
		state.SetItemsProcessed(items);
	};
	Collector collector;

	benchmark::RegisterBenchmark(name, run)->MinTime(seconds)->UseRealTime();
	benchmark::RunSpecifiedBenchmarks(&collector);
	benchmark::ClearRegisteredBenchmarks();
	return 1e9 / collector.items_per_second;
}
