// Gazebo's topics as lines of text: a topic, a type, and a message in JSON.
//
// It prints what comes on the topics that its arguments name, and publishes the lines that it reads.

#include <google/protobuf/util/json_util.h>

#include <cstdlib>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <mutex>
#include <string>

namespace json = google::protobuf::util;

namespace {

void Check(bool holds, const std::string& topic) {
  if (!holds) {
    std::cerr << "cannot pass on " << topic << std::endl;
    std::_Exit(1);
  }
}

void Print(const google::protobuf::Message& message, const gz::transport::MessageInfo& info) {
  static std::mutex output;
  json::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  std::string text;
  Check(json::MessageToJsonString(message, &text, options).ok(), info.Topic());
  const std::lock_guard lock(output);
  std::cout << info.Topic() << ' ' << info.Type() << ' ' << text << std::endl;
}

}  // namespace

int main(int count, char** arguments) {
  std::cin.tie(nullptr);
  gz::transport::Node node;
  for (int index = 1; index < count; ++index) {
    Check(node.Subscribe(arguments[index], Print), arguments[index]);
  }
  std::map<std::string, gz::transport::Node::Publisher> publishers;
  for (std::string topic, type, text; std::getline(std::cin >> topic >> type, text);) {
    const auto message = gz::msgs::Factory::New(type);
    Check(message && json::JsonStringToMessage(text, message.get()).ok(), topic);
    if (!publishers.count(topic)) {
      publishers[topic] = node.Advertise(topic, type);
    }
    Check(publishers[topic].Publish(*message), topic);
  }
}
