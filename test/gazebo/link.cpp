// Ties the rover in Gazebo Classic to bridge.py, over a Unix socket and in lockstep.
//
// Twenty times a simulated second it sends a line: the time; the true x, y and yaw; the angle of
// each wheel; how many contacts there have been with anything but the floor; and the laser's
// ranges. It then waits for a line: the speed of each wheel, and perhaps a model to insert.

#include <sys/socket.h>
#include <sys/un.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <string>

namespace {

constexpr double kPeriod = 0.05;
constexpr int kBeams = 180;
constexpr double kNearest = 0.25, kFarthest = 6.0, kLaserHeight = 0.25;
constexpr double kTorque = 5.0;

class Link : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr model, sdf::ElementPtr options) override {
    model_ = model;
    world_ = model->GetWorld();
    wheels_[0] = model->GetJoint("left_wheel_joint");
    wheels_[1] = model->GetJoint("right_wheel_joint");
    world_->Physics()->GetContactManager()->SetNeverDropContacts(true);
    ray_ = boost::dynamic_pointer_cast<gazebo::physics::RayShape>(
        world_->Physics()->CreateShape("ray", gazebo::physics::CollisionPtr()));

    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    options->Get<std::string>("socket").copy(address.sun_path, sizeof address.sun_path - 1);
    const int socket = ::socket(AF_UNIX, SOCK_STREAM, 0);
    if (connect(socket, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
      std::perror("cannot reach the bridge");
      std::_Exit(1);
    }
    in_ = fdopen(socket, "r");
    out_ = fdopen(socket, "w");
    update_ = gazebo::event::Events::ConnectWorldUpdateBegin([this](const auto&) { Update(); });
  }

 private:
  void Update() {
    const auto contacts = world_->Physics()->GetContactManager();
    for (unsigned index = 0; index < contacts->GetContactCount(); ++index) {
      const auto contact = contacts->GetContact(index);
      const auto a = contact->collision1->GetModel(), b = contact->collision2->GetModel();
      contacts_ += (a == model_ || b == model_) && a->GetName() != "floor" && b->GetName() != "floor";
    }
    if (world_->SimTime().Double() >= due_ - 1e-9) {
      due_ += kPeriod;
      Report();
      Obey();
    }
  }

  void Report() {
    const auto pose = model_->WorldPose();
    std::fprintf(out_, "%f %f %f %f %f %f %ld", world_->SimTime().Double(), pose.Pos().X(),
                 pose.Pos().Y(), pose.Rot().Yaw(), wheels_[0]->Position(), wheels_[1]->Position(),
                 contacts_);
    const ignition::math::Vector3d laser(pose.Pos().X(), pose.Pos().Y(), kLaserHeight);
    for (int beam = 0; beam < kBeams; ++beam) {
      const double angle = pose.Rot().Yaw() - M_PI + 2 * M_PI * beam / kBeams;
      const ignition::math::Vector3d along(std::cos(angle), std::sin(angle), 0);
      double distance = 0;
      std::string hit;
      ray_->SetPoints(laser + along * kNearest, laser + along * kFarthest);
      ray_->GetIntersection(distance, hit);
      std::fprintf(out_, " %f", hit.empty() ? INFINITY : kNearest + distance);
    }
    std::fputc('\n', out_);
    std::fflush(out_);
  }

  void Obey() {
    char line[4096];
    double speeds[2];
    int used = 0;
    if (!std::fgets(line, sizeof line, in_) ||
        std::sscanf(line, "%lf %lf %n", &speeds[0], &speeds[1], &used) != 2) {
      std::_Exit(0);
    }
    for (int side = 0; side < 2; ++side) {
      wheels_[side]->SetParam("fmax", 0, kTorque);
      wheels_[side]->SetParam("vel", 0, speeds[side]);
    }
    if (line[used] == '<') {
      world_->InsertModelString(line + used);
    }
  }

  gazebo::physics::ModelPtr model_;
  gazebo::physics::WorldPtr world_;
  gazebo::physics::JointPtr wheels_[2];
  gazebo::physics::RayShapePtr ray_;
  gazebo::event::ConnectionPtr update_;
  std::FILE *in_ = nullptr, *out_ = nullptr;
  double due_ = kPeriod;
  long contacts_ = 0;
};

}  // namespace

GZ_REGISTER_MODEL_PLUGIN(Link)
