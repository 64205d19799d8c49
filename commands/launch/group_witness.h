// Tells a signal that was sent to the whole process group from one for this process alone.
//
// The signal itself does not say. So an idle child stays in the group, whose number nobody else
// knows: what it has received too was sent to the group.
#pragma once

#include <sys/types.h>

namespace idealloc {

class GroupWitness {
 public:
  // The signals of interest must be blocked. `words` are the last of this process's own arguments,
  // up to a null pointer. If no child can be made, it never knows.
  explicit GroupWitness(char* const* words);
  ~GroupWitness();
  GroupWitness(const GroupWitness&) = delete;
  GroupWitness& operator=(const GroupWitness&) = delete;

  // Ask once for each signal that is received.
  bool has_received(int signal) const;

 private:
  pid_t child_ = -1;
  int socket_ = -1;
};

}  // namespace idealloc
