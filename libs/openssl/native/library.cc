#include "binding.h"

OSSL_LIB_CTX* Library() { return nullptr; }
