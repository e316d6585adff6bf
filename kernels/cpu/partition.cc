// The broad phase for spans whose octagons overlap too much, such as slanted hatching and
// concentric arcs. It runs on the host alone.
//
// As in quicksort, a cut along one of the spans sorts the others into those below it, those above
// it and those that it passes through. The pairs of one below and one above are dropped, and the
// rest fall into smaller tasks, each pair into one. All memory is the caller's,
// gpulin/_curves/partition.py, so the work can stop and go on at any pair.
#include <optional>
#include <utility>

#include "cuts.h"

namespace {

using namespace gpulin_tree;

// The pairs between numbers[a:a_end] and numbers[b:b_end], or those within the first if a == b.
struct PairTask {
  Index a, a_end, b, b_end;
  Index listed;  // how many of its pairs have been gone through

  bool is_within() const { return a == b; }
};

// Tuned: a cut has to part this many pairs for each span that it sorts, or listing them is faster.
constexpr double kLeastPartedPerSpan = 1;
// Tuned: no cut is sought for a task so small that it would have to part more than this share.
constexpr double kLikelyParted = 0.25;
// Derived: the most tasks that a cut leaves.
constexpr int kTasksPerCut = 4;

// Tests spans against one span, by the lines and the curves that run along them.
class Neighbourhood {
 public:
  explicit Neighbourhood(const Span& span) : span_(span), chord_{Line::chord_of(span), span} {}

  bool excludes(const Span& other) {
    if (chord_.excludes(other) || Band<Line>(Line::chord_of(other), other).excludes(span_))
      return true;
    if (span_.degree == 1) return false;
    if (!conic_) conic_.emplace(Framed(span_).conic(), span_);
    if (conic_->excludes(other)) return true;
    if (span_.degree != 3) return false;
    if (!cubic_) cubic_.emplace(Framed(span_).cubic(), span_);
    return cubic_->excludes(other);
  }

 private:
  template <class Function>
  struct Band {
    Function function;
    Interval values;

    Band(const Function& f, const Span& span) : function(f), values(f.over(span)) {}
    bool excludes(const Span& other) const {
      return values.is_apart_from(function.over(other, values));
    }
  };

  Span span_;
  Band<Line> chord_;
  std::optional<Band<Implicit<2>>> conic_;
  std::optional<Band<Implicit<3>>> cubic_;
};

struct Partition {
  const SpanTable& spans;
  Index* numbers;
  PairTask* stack;
  Index top, room;
  Index* pairs;
  Index count, capacity;

  Run run(Index from, Index to) const { return {numbers + from, numbers + to}; }

  // The shorter run comes first.
  void push(Run a, Run b) {
    if (b.size() < a.size()) std::swap(a, b);
    if (a.size() > (a.first == b.first))
      stack[top++] = {a.first - numbers, a.last - numbers, b.first - numbers, b.last - numbers, 0};
  }

  // The spans of `run` that meet the octagon around all of `others`.
  Run near(Run run, Run others) const {
    Octagon all = spans.octagons[*others.first];
    for (const Index* k = others.first; k < others.last; ++k) all.include(spans.octagons[*k]);
    const auto meets = [&](Index k) { return spans.octagons[k].meets(all); };
    return {run.first, std::partition(run.first, run.last, meets)};
  }

  struct Sorted {
    Run below, above, across;

    Run clear() const { return {below.first, above.last}; }
  };

  template <class Function>
  Sorted sort(Run run, const Function& function, const Cut& cut) const {
    Index *above = run.first, *across = run.last;
    for (Index* k = run.first; k < across;) {
      const Interval values = function.over(spans[*k], cut.aim);
      if (values.hi <= cut.level)
        std::swap(*k++, *above++);
      else if (values.lo > cut.level)
        ++k;
      else
        std::swap(*k, *--across);
    }
    return {{run.first, above}, {above, across}, {across, run.last}};
  }

  // Leaves smaller tasks, if a cut pays. A task reorders its runs, so one with a run that holds
  // another's is put on the stack before it, and is done after it.
  bool divide(Run a, Run b) {
    const bool is_within = a.first == b.first;
    const double spans_to_sort = is_within ? a.size() : a.size() + b.size();
    const double all = double(a.size()) * b.size() / (is_within ? 2 : 1);
    const double least_parted = kLeastPartedPerSpan * spans_to_sort / all;
    if (least_parted > kLikelyParted || top + kTasksPerCut > room) return false;
    const Cut cut = CutSearch(spans, a, b).best();
    if (cut.parted < least_parted) return false;
    const auto sorted = [&](Run run) {
      return std::visit([&](const auto& f) { return sort(run, f, cut); }, cut.function);
    };
    const Sorted p = sorted(a), q = is_within ? p : sorted(b);
    push(p.across, is_within ? p.across : b), push(p.clear(), q.across);
    push(p.above, q.above), push(p.below, q.below);
    return true;
  }

  // Tests each pair that is left. Returns false if the output fills up first.
  bool list(PairTask& task) {
    const Index width = task.b_end - task.b;
    Index column = task.listed % width;
    for (Index row = task.listed / width; task.a + row < task.a_end; ++row, column = 0) {
      const Index i = numbers[task.a + row];
      const Octagon& octagon = spans.octagons[i];
      std::optional<Neighbourhood> around;
      if (task.is_within()) column = std::max(column, row + 1);
      for (; column < width; ++column) {
        const Index j = numbers[task.b + column];
        if (!octagon.meets(spans.octagons[j])) continue;
        if (!around) around.emplace(spans[i]);
        if (around->excludes(spans[j])) continue;
        pairs[count] = std::min(i, j), pairs[capacity + count] = std::max(i, j);
        if (++count < capacity) continue;
        task.listed = row * width + column + 1;
        return false;
      }
    }
    return true;
  }

  void work() {
    while (top) {
      PairTask task = stack[--top];
      if (!task.listed) {
        Run a = run(task.a, task.a_end), b = run(task.b, task.b_end);
        if (!task.is_within() && (!(b = near(b, a)).size() || !(a = near(a, b)).size())) continue;
        if (divide(a, b)) continue;
        task.a_end = task.a + a.size(), task.b_end = task.b + b.size();
      }
      if (list(task)) continue;
      stack[top++] = task;
      return;
    }
  }
};

}  // namespace

// Writes the next pairs of spans that may meet to pairs[2, capacity], the lower number first, and
// returns how many. stack[room] starts with the *waiting tasks that are left, none of them empty.
// With too little room the work is slower, and still right.
extern "C" __attribute__((visibility("default"))) Index
gpulin_partition_pairs(const SpanTable* spans, Index* numbers, PairTask* stack, Index* waiting,
                       Index* pairs, Index room, Index capacity) {
  Partition partition{*spans, numbers, stack, *waiting, room, pairs, 0, capacity};
  partition.work();
  *waiting = partition.top;
  return partition.count;
}
