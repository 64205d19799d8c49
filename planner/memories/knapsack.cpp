// Each section has a price for a byte, which rises while too many items are worth their price.
// Items go in by value for money. The best of those fillings is then improved by exchanges.
#include "planner/memories/knapsack.h"

#include "planner/indexes/load_tree.h"
#include "planner/instance/approximate.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

class Knapsack {
 public:
  Knapsack(const std::vector<const KnapsackItem*>& items, const std::vector<Bytes>& loads,
           Bytes capacity, Random random)
      : items_(items),
        taken_(loads),
        capacity_(capacity),
        random_(random),
        loads_(loads),
        is_in_(items.size()),
        best_(items.size()) {}

  Order solve(const Deadline& deadline) {
    const std::size_t size = items_.size() + 1;
    fill_by_prices(
        std::clamp<std::size_t>(Tuning::kItemsForPrices / size, 2, Tuning::kMostPriceRounds),
        deadline);
    for (const JobIndex item : order_) set(item, false);
    for (const JobIndex item : order_) set(item, best_[item]);
    const std::size_t exchanges =
        std::min(Tuning::kItemsForExchanges / size, Tuning::kExchangesPerItem * size);
    for (std::size_t left = exchanges; left > 0 && !order_.empty() && !deadline.has_passed();
         --left)
      exchange(Tuning::kExchangeTolerance * static_cast<double>(left) /
               static_cast<double>(exchanges));
    Order chosen = identity_order(items_.size());
    std::erase_if(chosen, [&](JobIndex item) { return !best_[item]; });
    return chosen;
  }

 private:
  // Nothing if the item fits.
  std::optional<Section> obstacle_to(JobIndex item) const {
    for (const FreeJob& demand : items_[item]->demands) {
      if (loads_.max(demand) > capacity_ - demand.size) return loads_.highest(demand).section;
    }
    return {};
  }

  bool meets(JobIndex item, Span span) const {
    return std::ranges::any_of(items_[item]->demands,
                               [&](Span demand) { return demand.meets(span); });
  }

  void set(JobIndex item, bool is_in) {
    if (is_in_[item] == is_in) return;
    is_in_[item] = is_in;
    value_ += is_in ? items_[item]->value : -items_[item]->value;
    for (const FreeJob& demand : items_[item]->demands)
      loads_.add(demand, is_in ? demand.size : -demand.size);
  }

  bool keep_if_best() {
    if (value_ <= best_value_) return false;
    best_value_ = value_;
    best_ = is_in_;
    return true;
  }

  // The value of each item over its price.
  std::vector<double> yields_at(const std::vector<double>& prices) const {
    std::vector<double> sums{0};
    for (const double price : prices) sums.push_back(sums.back() + price);
    std::vector<double> yields;
    for (const KnapsackItem* item : items_) {
      double cost = 1e-30;
      for (const FreeJob& demand : item->demands)
        cost += static_cast<double>(demand.size) * (sums[demand.end] - sums[demand.first]);
      yields.push_back(item->value / cost);
    }
    return yields;
  }

  // The load in each section, if all items with a yield above `least` were in.
  std::vector<Bytes> loads_above(const std::vector<double>& yields, double least) const {
    std::vector<Bytes> loads(taken_.size() + 1);
    for (JobIndex item = 0; item < items_.size(); ++item) {
      if (yields[item] <= least) continue;
      for (const FreeJob& demand : items_[item]->demands) {
        loads[demand.first] += demand.size;
        loads[demand.end] -= demand.size;
      }
    }
    std::partial_sum(loads.begin(), loads.end(), loads.begin());
    for (std::size_t at = 0; at < taken_.size(); ++at) loads[at] += taken_[at];
    return loads;
  }

  // Time with room for all is free. The rest starts at the price that half of the items are worth.
  std::vector<double> first_prices() const {
    const std::vector<Bytes> all = loads_above(std::vector<double>(items_.size()), -1);
    std::vector<double> prices;
    for (std::size_t at = 0; at < taken_.size(); ++at)
      prices.push_back(all[at] > capacity_ ? 1 : 0);
    std::vector<double> yields = yields_at(prices);
    std::erase_if(yields, [](double yield) { return yield > 1e20 || yield <= 0; });
    std::ranges::sort(yields);
    for (double& price : prices) price *= yields.empty() ? 1 : yields[yields.size() / 2];
    return prices;
  }

  void fill_by_prices(std::size_t rounds, const Deadline& deadline) {
    std::vector<double> prices = first_prices();
    for (std::size_t round = 0; round < rounds; ++round) {
      const std::vector<double> yields = yields_at(prices);
      Order order = identity_order(items_.size());
      std::ranges::stable_sort(order, std::greater{}, [&](JobIndex item) { return yields[item]; });
      for (const JobIndex item : order) set(item, false);
      for (const JobIndex item : order) set(item, !obstacle_to(item));
      if (keep_if_best()) order_ = std::move(order);
      if (deadline.has_passed()) return;
      const std::vector<Bytes> wished = loads_above(yields, 1);
      const double pace = 0.9 * static_cast<double>(rounds - round) / static_cast<double>(rounds);
      for (std::size_t at = 0; at < prices.size(); ++at)
        prices[at] *= 1 + pace * std::min(ratio(wished[at], capacity_ + 1) - 1, 1.0);
    }
  }

  // Of two at random that are in the section, the one that is worth less for its price.
  std::optional<JobIndex> victim_in(Section section) {
    Order candidates;
    for (const JobIndex item : order_) {
      if (is_in_[item] && meets(item, {section, section + 1})) candidates.push_back(item);
    }
    if (candidates.empty()) return {};
    const auto first = random_.below(candidates.size());
    return candidates[std::max(first, random_.below(candidates.size()))];
  }

  // Forces a random item in, and fills the room that its victims leave.
  void exchange(double tolerance) {
    const JobIndex wanted = order_[random_.below(order_.size())];
    if (is_in_[wanted]) return;
    const double before = value_;
    Order changed;
    const auto flip = [&](JobIndex item) { set(changed.emplace_back(item), !is_in_[item]); };
    Span freed{UINT32_MAX, 0};
    for (auto section = obstacle_to(wanted); section; section = obstacle_to(wanted)) {
      const auto victim = victim_in(*section);
      if (!victim) break;
      flip(*victim);
      const std::vector<FreeJob>& demands = items_[*victim]->demands;
      freed = {std::min(freed.first, demands[0].first), std::max(freed.end, demands.back().end)};
    }
    if (!obstacle_to(wanted)) flip(wanted);
    for (const JobIndex item : order_) {
      if (!is_in_[item] && meets(item, freed) && !obstacle_to(item)) flip(item);
    }
    keep_if_best();
    if (value_ >= before - tolerance * random_.fraction() * items_[wanted]->value) return;
    for (const JobIndex item : changed) set(item, !is_in_[item]);
  }

  const std::vector<const KnapsackItem*>& items_;
  const std::vector<Bytes>& taken_;
  Bytes capacity_;
  Random random_;
  LoadTree loads_;
  std::vector<bool> is_in_;
  double value_ = 0;
  std::vector<bool> best_;
  double best_value_ = -1;
  Order order_;  // By value for money, at the prices that gave the best filling.
};

}  // namespace

Order fill_knapsack(const std::vector<const KnapsackItem*>& items, const std::vector<Bytes>& loads,
                    Bytes capacity, Random random, const Deadline& deadline) {
  return Knapsack(items, loads, capacity, random).solve(deadline);
}

}  // namespace idealloc
