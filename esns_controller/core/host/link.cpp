// The node's side of a Host: requests in, status out. All of it runs outside the loop.
#include <charconv>
#include <chrono>

#include "host.hpp"

namespace esns {
namespace {

constexpr std::size_t kKeptForStops = 16;    // places in the queue
constexpr std::size_t kMostState = 1 << 17;  // numbers

// A flat JSON object, with NaN and Infinity as Python reads them.
class Message {
 public:
  void add(const char* key, const std::string& text) {
    begin(key) += '"';
    for (const char letter : text)
      text_ += letter < ' ' || letter > '~' || letter == '"' || letter == '\\' ? '?' : letter;
    text_ += '"';
  }
  void add(const char* key, double number) { begin(key), write(number); }
  void add(const char* key, const double* numbers, std::size_t count) {
    begin(key) += '[';
    for (std::size_t i = 0; i < count; ++i) text_ += i > 0 ? "," : "", write(numbers[i]);
    text_ += ']';
  }
  std::string text() const { return text_ + '}'; }

 private:
  std::string& begin(const char* key) {
    return text_.append(text_.empty() ? "{\"" : ",\"").append(key).append("\":");
  }
  void write(double number) {
    std::array<char, 32> digits{};
    if (std::isfinite(number))
      text_.append(digits.data(),
                   std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
    else
      text_ += std::isnan(number) ? "NaN" : number > 0 ? "Infinity" : "-Infinity";
  }

  std::string text_;
};

// The node gives times by this clock, so the two computers need not agree on the time.
double clock_time() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// The reported joints whose position the hardware has.
Vector read_by_loop(const Wiring& wiring, int controlled) {
  Vector joints;
  for (const Wire& wire : wiring.states)
    if (wire.role == Wire::kPosition && wire.joint >= controlled)
      joints.push_back(wire.joint - controlled);
  return joints;
}

std::size_t state_size(Core& core) {
  Archive counting(nullptr, 0, false);
  core.exchange(counting);
  return counting.used();
}

}  // namespace

Host::Host(const Fields& setup, std::shared_ptr<RigidBodies> bodies)
    : robot_(setup.section("program").section("robot")), bodies_(std::move(bodies)),
      running_(std::make_unique<Hosted>(setup, robot_, bodies_)),
      wiring(setup.section("wiring"), *core().robot), hardware(wiring, *core().robot),
      released_(!setup.flag("autostart")), holding_(core().command), latest_(running_.get()),
      fixed_(setup.text("fixed")), node_timeout_(setup.number("node_timeout", kPositive)),
      pressing_timeout_(setup.number("pressing_timeout", kPositive)),
      columns_(core().robot->column_count()) {
  for (const Wire& wire : wiring.commands)
    if (wire.role == Wire::kEffort && !core().state.closed_loop)
      setup.refuse("wiring", "has efforts, but the program none");
  if (state_size(core()) > kMostState) setup.refuse("program", "has too large a state");
  running_->connect(setup, wiring);
  snapshot_.state.resize(kMostState);
}

std::string Host::receive(std::string_view text) {
  std::unique_lock<std::mutex> lock(outside_, std::defer_lock);
  double number = 0;
  try {
    const Fields message = Fields::parse(text);
    number = message.number("number");
    if (Reading::is_one(message)) return queue_reading(message), std::string();
    lock.lock();
    Request request(message, *latest_);
    if (message.has("expires") && clock_time() > message.number("expires"))
      throw ProgramError(std::string(request.cloud ? "a cloud" : "a velocity") +
                         " was held up on its way for longer than its timeout");
    ++beats_;
    if (message.has("speed_override")) override_ = message.number("speed_override", {0, 1});
    if (message.has("speed_scaling")) scaling_ = message.number("speed_scaling", {0, 1});
    if (request.kind == Request::kBeat) return {};
    const bool stops = request.kind == Request::kStop || request.kind == Request::kRelease;
    if (phase_ == kInactive && !stops) throw ProgramError("the controller in the loop is inactive");
    if (queue_.room() <= (stops ? 0 : kKeptForStops))
      throw ProgramError("the loop is not taking requests");
    if (request.kind == Request::kProgram) {
      request.program = read_program(message);
      latest_ = request.program.get();
    }
    queue_.push(std::move(request));
    return {};
  } catch (const std::exception& error) {  // Pinocchio and Coal may throw too
    if (!lock) lock.lock();
    refused_ = number, ++refusals_;
    return refusal_ = error.what();
  }
}

// A sensor streams whether the loop runs or not, so a reading that it cannot take is no error.
void Host::queue_reading(const Fields& message) {
  Reading reading(message, columns_);
  const std::lock_guard<std::mutex> lock(hearing_);
  if (phase_ != kInactive && readings_.room() > 0) readings_.push(std::move(reading));
}

std::unique_ptr<Hosted> Host::read_program(const Fields& message) const {
  const char* const changed =
      "has another robot, level or outputs than the loop. Configure that again";
  if (message.text("fixed") != fixed_) message.refuse("stack", changed);
  auto next = std::make_unique<Hosted>(message, robot_, bodies_);
  if (next->core.state.interfaces != latest_->core.state.interfaces ||
      next->core.level.has_effort() != latest_->core.level.has_effort())
    message.refuse("stack", changed);
  if (state_size(next->core) > kMostState) message.refuse("stack", "has too large a state");
  next->connect(message, wiring);
  return next;
}

std::string Host::status() {
  const std::lock_guard<std::mutex> lock(outside_);
  queue_.room();  // frees what the loop is done with
  Message message;
  message.add("version", version());
  message.add("fixed", fixed_);
  message.add("active", phase_ != kInactive ? 1 : 0);
  message.add("accepted", latest_->id), message.add("clock", clock_time());
  const Vector reads = read_by_loop(wiring, latest_->core.robot->size);
  message.add("reads", reads.data(), reads.size());
  message.add("refusals", refusals_), message.add("refused", refused_),
      message.add("refusal", refusal_);
  if (snapshot_.wanted.load(std::memory_order_acquire)) return message.text();
  const Snapshot& s = snapshot_;
  message.add("id", s.id), message.add("taken", s.taken), message.add("starts", s.starts);
  message.add("zeroed", s.zeroed);
  message.add("waiting", s.waiting ? 1 : 0), message.add("paused", s.paused ? 1 : 0);
  message.add("cycles", s.timing.count), message.add("total_time", s.timing.total),
      message.add("worst_time", s.timing.worst);
  message.add("times", s.timing.bins.data(), s.timing.bins.size());
  message.add("state", s.state.data(), s.used);
  snapshot_.wanted.store(true, std::memory_order_release);
  return message.text();
}

}  // namespace esns
