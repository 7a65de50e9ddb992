// Owners of objects, for code that may use no template from the standard library.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

// An object that is made when it is first needed.
template <class T> class Lazy {
public:
    Lazy() = default;
    Lazy(const Lazy&) = delete;
    Lazy& operator=(const Lazy&) = delete;
    ~Lazy() { delete object_; }

    template <class Made = T, class... Arguments> T& get(Arguments&&... arguments) {
        if (!object_) object_ = new Made(arguments...);
        return *object_;
    }
    void drop() {
        delete object_;
        object_ = nullptr;
    }
    T* operator->() const { return object_; }
    explicit operator bool() const { return object_; }

private:
    T* object_ = nullptr;
};

// A number of them.
template <class T> class Lazies {
public:
    explicit Lazies(Size count) : each_(new Lazy<T>[count]) {}
    Lazies(const Lazies&) = delete;
    Lazies& operator=(const Lazies&) = delete;
    ~Lazies() { delete[] each_; }
    Lazy<T>& operator[](Size i) const { return each_[i]; }

private:
    Lazy<T>* each_;
};

} // namespace
} // namespace onebit
