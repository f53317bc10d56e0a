// esns_controller/EsnsController: the core as a chainable ros2_control controller.
//
// It only claims interfaces and passes messages. All else is in core/host/, which is tested without
// ros2_control.
#include <controller_interface/chainable_controller_interface.hpp>
#include <nav_msgs/msg/odometry.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <std_msgs/msg/string.hpp>
#include <thread>

#include "compile_stack.hpp"
#include "core/host/host.hpp"
#include "pinocchio.hpp"

namespace esns_controller {

using controller_interface::CallbackReturn, controller_interface::InterfaceConfiguration,
    controller_interface::return_type;
using rclcpp_lifecycle::State;
using Text = std_msgs::msg::String;

// The topics to and from the node, and a base's odometry. None of it runs in the loop.
class Link {
 public:
  Link(rclcpp_lifecycle::LifecycleNode& node, const std::shared_ptr<esns::Host>& host)
      : status_(rclcpp::create_publisher<Text>(node, "~/status", rclcpp::QoS(1).best_effort())),
        // Apart, so that building a changed stack does not hold odometry and readings up.
        sensor_group_(node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive)) {
    const auto receive = [host, logger = node.get_logger(),
                          clock = rclcpp::Clock::make_shared()](const Text& request) {
      if (const std::string refusal = host->receive(request.data); !refusal.empty())
        RCLCPP_WARN_THROTTLE(logger, *clock, 1000, "refused a request: %s", refusal.c_str());
    };
    subscriptions_.push_back(
        node.create_subscription<Text>("~/requests", rclcpp::QoS(kRequestsKept), receive));
    rclcpp::SubscriptionOptions options;
    options.callback_group = sensor_group_;
    subscriptions_.push_back(node.create_subscription<Text>(
        "~/readings", rclcpp::QoS(kReadingsKept).best_effort(), receive, options));
    for (int base = 0; base < int(host->wiring.bases.size()); ++base) {
      const auto report = [host, base](const nav_msgs::msg::Odometry& odometry) {
        const auto& [place, turn] = odometry.pose.pose;
        const auto& [linear, angular] = odometry.twist.twist;
        const double stamp = odometry.header.stamp.sec + 1e-9 * odometry.header.stamp.nanosec;
        host->hardware.report_odometry(base, {stamp,
                                              place.x,
                                              place.y,
                                              {{turn.x, turn.y, turn.z}, turn.w},
                                              linear.x,
                                              linear.y,
                                              angular.z});
      };
      subscriptions_.push_back(node.create_subscription<nav_msgs::msg::Odometry>(
          host->wiring.bases[base].odometry_topic, rclcpp::QoS(1).best_effort(), report, options));
    }
    // A thread of its own: a frozen reader can block a publisher, and must not block the manager.
    reporter_ = std::thread([this, host] { report(*host); });
  }

  ~Link() {
    ending_ = true;
    reporter_.join();
  }

 private:
  static constexpr int kRequestsKept = 100, kReadingsKept = 8;
  static constexpr std::chrono::milliseconds kStatusPeriod{20};

  void report(esns::Host& host) {
    for (Text status; !ending_; std::this_thread::sleep_for(kStatusPeriod)) {
      status.data = host.status();
      try {
        status_->publish(status);
      } catch (const std::exception&) {  // ROS is shutting down
      }
    }
  }

  rclcpp::Publisher<Text>::SharedPtr status_;
  rclcpp::CallbackGroup::SharedPtr sensor_group_;
  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions_;
  std::atomic<bool> ending_{false};
  std::thread reporter_;
};

class EsnsController : public controller_interface::ChainableControllerInterface {
 public:
  CallbackReturn on_init() override {
    auto_declare<std::string>("stack", "");
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const State& /*previous*/) override {
    const auto logger = get_node()->get_logger();
    try {
      const std::string stack = get_node()->get_parameter("stack").as_string();
      if (stack.empty()) throw std::runtime_error("stack: is missing. Name the stack file.");
      const auto [text, messages] =
          esns::compile_stack(ESNS_PYTHON, stack, get_robot_description());
      if (text.empty()) throw std::runtime_error(messages);
      if (!messages.empty()) RCLCPP_WARN(logger, "%s", messages.c_str());
      const esns::Fields setup = esns::Fields::parse(text);
      is_simulated_ = get_node()->get_parameter("use_sim_time").as_bool();
      link_.reset();
      host_ = std::make_shared<esns::Host>(
          setup, esns::pinocchio_bodies(setup.section("program").section("robot")));
      link_ = std::make_unique<Link>(*get_node(), host_);
    } catch (const std::exception& error) {
      RCLCPP_ERROR(logger, "cannot configure: %s", error.what());
      return CallbackReturn::FAILURE;
    }
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State& /*previous*/) override {
    link_.reset(), host_.reset();
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override {
    return claim(&esns::Wiring::commands);
  }
  InterfaceConfiguration state_interface_configuration() const override {
    return claim(&esns::Wiring::states);
  }

  CallbackReturn on_activate(const State& /*previous*/) override {
    esns::Hardware& hardware = host_->hardware;
    if (state_interfaces_.size() != hardware.states.size() ||
        command_interfaces_.size() != hardware.commands.size())
      return CallbackReturn::FAILURE;
    for (esns::Vector* numbers : {&hardware.states, &hardware.commands})
      std::fill(numbers->begin(), numbers->end(), kUnknown);
    std::fill(reference_interfaces_.begin(), reference_interfaces_.end(), kUnknown);
    read(state_interfaces_, hardware.states), read(command_interfaces_, hardware.commands);
    host_->activate(get_node()->now().seconds());
    write();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const State& /*previous*/) override { return leave(); }
  CallbackReturn on_error(const State& /*previous*/) override { return leave(); }
  CallbackReturn on_shutdown(const State& /*previous*/) override { return leave(); }

 protected:
  std::vector<hardware_interface::CommandInterface> on_export_reference_interfaces() override {
    const std::vector<std::string>& names = host_->wiring.reference_names;
    reference_interfaces_.assign(names.size(), kUnknown);
    std::vector<hardware_interface::CommandInterface> exported;
    for (std::size_t i = 0; i < names.size(); ++i)
      exported.emplace_back(get_node()->get_name(), names[i], &reference_interfaces_[i]);
    return exported;
  }

  // The node's targets are requests, which the host takes itself, chained or not.
  return_type update_reference_from_subscribers(const rclcpp::Time& /*time*/,
                                                const rclcpp::Duration& /*period*/) override {
    return return_type::OK;
  }

  return_type update_and_write_commands(const rclcpp::Time& time,
                                        const rclcpp::Duration& period) override {
    read(state_interfaces_, host_->hardware.states);
    // A simulator's cycles are exact, but the manager times them by /clock, which comes unevenly.
    const double elapsed = is_simulated_ ? 1.0 / get_update_rate() : period.seconds();
    const bool holds = host_->update(time.seconds(), elapsed, reference_interfaces_.data());
    write();
    return holds ? return_type::OK : return_type::ERROR;
  }

 private:
  static constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

  // The manager hands them over in this order.
  InterfaceConfiguration claim(std::vector<esns::Wire> esns::Wiring::* wires) const {
    InterfaceConfiguration claimed{controller_interface::interface_configuration_type::INDIVIDUAL,
                                   {}};
    if (host_)
      for (const esns::Wire& wire : host_->wiring.*wires) claimed.names.push_back(wire.name);
    return claimed;
  }

  // An interface that another thread holds just now keeps its last value.
  template <class Interfaces>
  static void read(const Interfaces& interfaces, esns::Vector& values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = interfaces[i].get_optional().value_or(values[i]);
  }

  void write() {
    const esns::Vector& commands = host_->hardware.commands;
    for (std::size_t i = 0; i < std::min(commands.size(), command_interfaces_.size()); ++i)
      if (std::isfinite(commands[i])) std::ignore = command_interfaces_[i].set_value(commands[i]);
  }

  CallbackReturn leave() {
    if (host_) host_->deactivate(), write();
    return CallbackReturn::SUCCESS;
  }

  std::shared_ptr<esns::Host> host_;
  std::unique_ptr<Link> link_;
  bool is_simulated_ = false;
};

}  // namespace esns_controller

PLUGINLIB_EXPORT_CLASS(esns_controller::EsnsController,
                       controller_interface::ChainableControllerInterface)
