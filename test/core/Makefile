# Builds the driver: the core over Pinocchio's C++ library. support/core_driver.py runs this from
# the repository's root, and gives OUT, VERSION, PREFIX (of the `pin` wheel) and JSON (its headers).
SOURCES := $(shell find esns_controller/core test/core -name '*.cpp' -not -path '*/bindings/*')
OBJECTS := $(patsubst %.cpp,$(OUT)/%.o,esns_controller/plugin/pinocchio.cpp $(SOURCES))

FLAGS := -std=c++17 -Wno-psabi -DNDEBUG -DESNS_PLAIN -DESNS_VERSION=$(VERSION) -Iesns_controller \
	-isystem $(JSON) -isystem $(PREFIX)/include -isystem $(PREFIX)/include/eigen3
# As Pinocchio's CMake target has them.
FLAGS += -DPINOCCHIO_ENABLE_TEMPLATE_INSTANTIATION -DBOOST_MPL_CFG_NO_PREPROCESSED_HEADERS \
	-DBOOST_MPL_LIMIT_LIST_SIZE=30 -DBOOST_MPL_LIMIT_VECTOR_SIZE=30 -DBOOST_FUSION_INVOKE_MAX_ARITY=12

ifdef ESNS_SANITIZE
# Under a sanitizer Eigen would align its memory in another way than it does in the libraries.
FLAGS += -Og -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
	-D_GLIBCXX_ASSERTIONS -DEIGEN_MALLOC_ALREADY_ALIGNED=1
else
FLAGS += -Og
endif

$(OUT)/driver: $(OBJECTS)
	$(CXX) $(FLAGS) $^ -o $@ -pthread -L$(PREFIX)/lib -Wl,-rpath,$(PREFIX)/lib -lpinocchio_default -lcoal

$(OUT)/%.o: %.cpp test/core/Makefile
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -MMD -MP -c $< -o $@

-include $(OBJECTS:.o=.d)

.PHONY: flags
flags:  # for clang-tidy
	@echo $(FLAGS)
